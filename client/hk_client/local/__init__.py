"""Jobs without a service, computed by this process or its children."""
