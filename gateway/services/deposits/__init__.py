"""What the deposit form and the deposit API share. `uploads` holds a file until it is described."""
