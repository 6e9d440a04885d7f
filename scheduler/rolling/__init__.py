"""From one week's input, its plan and what happened, to the next week's input."""
