"""Learning a station's typical fault resistance and its impedances from its past faults."""
