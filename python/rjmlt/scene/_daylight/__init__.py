"""Models of the clear sky and the sun, and their conversion to lights that the core has.

Angles are in radians. Radiance is linear RGB, scaled as in Mitsuba and Tungsten: a spectrum of
1 W / (m^2 sr nm) has a luminance of 1.
"""
