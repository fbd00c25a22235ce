"""Urban lines: from passengers to headways, and lines coordinated where they share track."""
