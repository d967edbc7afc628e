# Writes the R samples: Rscript make.R. The values are made up.
trials <- data.frame(
  participant = rep(c("007", "Zo\u00eb"), each = 4),
  trial = rep(1:4, 2),
  target = c(45, 135),
  perturbation = c(0, 0, -30.5, -30.5),
  feedback = factor(c("cursor", "none", "cursor", "clamp")),
  hand = c(1.5, -2, 9, NA, 0.5, 3, 12, 14.25)
)
trials$note <- factor(c(NA, "late"))
trials$checked <- c(TRUE, NA)
saveRDS(trials, "frame.rds")
saveRDS(trials, "frame_old_ascii.rds", version = 2, ascii = TRUE, compress = FALSE)
saveRDS(split(trials[-1], trials$participant), "by_code.rds", compress = "bzip2")
saveRDS(unname(split(trials, trials$participant)), "list.rds", compress = "xz")

model <- lm(hand ~ trial, trials)
double <- function(x) 2 * x
subject <- "last"
save(model, double, subject, trials, file = "workspace.RData")
pilot.data <- trials[1:4, ]
save(trials, pilot.data, file = "two_frames.rda")

paths <- trials[1:5]
heading <- (trials$target + trials$hand) * pi / 180
paths$x <- lapply(heading, function(angle) 0:4 * cos(angle))
paths$y <- lapply(heading, function(angle) 0:4 * sin(angle))
class(paths) <- c("tbl_df", "tbl", "data.frame")
saveRDS(paths, "list_columns.rds")

saveRDS(list(trial = 1:2e9), "endless.rds")
