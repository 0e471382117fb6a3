"""Lets a command start Great Expectations before it imports anything heavy of its own."""

from gregas.expectations.side_process import running

validating_on_another_core = running
