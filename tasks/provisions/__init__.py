"""Projects the SCR, sets the risk margin, and adds up the technical provisions by line of business."""
