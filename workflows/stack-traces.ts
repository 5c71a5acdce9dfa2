// The SDK takes a stack trace for every promise that a workflow makes, which is a quarter of the cost of running one.
// Without them the UI's "Call Stack" tab is empty, and the summary on each step and timer says where a workflow waits.
Error.stackTraceLimit = 0;
