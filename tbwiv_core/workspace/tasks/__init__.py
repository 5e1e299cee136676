"""Work that waits in a queue. Each kind is a ``Task``, in a file of its own."""
