"""The workbench runs in a browser. It takes a request, calls one command and sends the answer."""
