"""The processes, one to a folder. Each meets `inference.protocol.Process`."""
