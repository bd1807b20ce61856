"""Extra work beside a batch's own, from which the client learns the step's error and the method's."""
