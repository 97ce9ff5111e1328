"""The colours of the charts, in the report and in the workbench."""

DARK = "#17375e"
MIDDLE = "#4f86c0"
LIGHT = "#bcd3ea"
WARM = "#e08a3c"
GREY = "#666666"
