"""Worker processes, clocks and interrupts, for plans and studies alike."""
