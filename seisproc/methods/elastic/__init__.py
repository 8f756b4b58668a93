"""Wave separation in a solid that is uniform near the receivers."""
