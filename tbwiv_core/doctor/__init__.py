"""What `tbwiv doctor` looks at. Libraries are imported late, since any of them may be broken."""
