"""Lab Streaming Layer. Call `scope.configure` before anything else in pylsl."""
