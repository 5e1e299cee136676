"""When each subject's follow-up ended, and with what."""
