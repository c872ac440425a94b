"""The collective risk model of Meyers (2009), and its extension to any triangle."""
