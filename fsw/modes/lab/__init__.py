"""The modes of a platform on an air bearing, whose inertial frame is the laboratory's."""
