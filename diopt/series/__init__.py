"""From files, frames and events to series in time order."""
