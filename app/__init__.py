"""A closed-loop testbed for lower-limb EEG brain-computer interfaces."""
