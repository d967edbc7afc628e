format_version: 2
columns:
  break_before: rest
ignore:
- remarks
people_columns: s[0-9]+
target: 90.0
mask:
  excluded:
  - '1'
mirrored_hand: true
file_order:
- baseline
- adaptation
at_distance: 0.5
start:
- 960.0
- 540.0
y_axis: down
measure: index
break_seconds: 60.0
pause_unit: ms
