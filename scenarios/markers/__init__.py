"""From the markers of a file or a stream to labelled periods and moments."""
