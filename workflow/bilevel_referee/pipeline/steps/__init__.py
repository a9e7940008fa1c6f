"""What the job of each rule does, in a file for each."""
