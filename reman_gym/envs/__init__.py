"""The Gymnasium env, its batched and multi-agent forms, and rendering."""
