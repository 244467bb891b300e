"""Speed and accuracy, a script each. The tests borrow their simulated economies."""
