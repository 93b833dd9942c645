"""The mathematics of dispatch: arrays in, arrays out. Internal to dispatchd."""
