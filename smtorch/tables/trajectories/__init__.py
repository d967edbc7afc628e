"""From the paths of the hand to one direction per trial."""
