"""The papers and the report of their reproduction. Nothing here is a public interface."""
