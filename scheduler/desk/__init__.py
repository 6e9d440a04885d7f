"""The planner's desk: a local web page on which to plan, move jobs, try what-ifs and roll on."""
