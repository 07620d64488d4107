"""From a trial to one row of comparator features."""
