"""One controller for each class of control element, and the queue of their actions."""
