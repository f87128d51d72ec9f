"""The keys of a command: how they are typed, composed with Hydra, checked and replayed."""
