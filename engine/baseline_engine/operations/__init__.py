"""The operations. `base` states what each must provide, and `catalogue` lists them."""
