"""A network that crawls while a file named `hold` exists, so that a test decides when it ends."""

import os
import time
from pathlib import Path

import smtorch
from smtorch.parallel import thread_count


class HeldNetwork(smtorch.RedundantNetwork):
    name = "held"

    def block_from(self, start):
        block = super().block_from(start)
        return block[:1] if Path("hold").exists() else block

    def learn_block(self):
        if Path("hold").exists():
            time.sleep(0.3)
        with Path(f"steps_{self.seed}").open("a") as steps:
            print(os.getpid(), self.position, thread_count(), file=steps)
        super().learn_block()

    def figures(self):
        return {}
