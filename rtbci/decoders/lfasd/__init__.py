"""The Low-Frequency Asynchronous Switch Design of Mason and Birch."""
