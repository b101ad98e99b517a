"""Files to outlines: what each defines, once `extends` and `override` are applied."""
