"""The weather that a simulated tracker stands in: clear, synthetic clouds, or from a file."""

from tracker.simulation.weather.conditions import Conditions, Weather
from tracker.simulation.weather.loading import load_weather
from tracker.simulation.weather.synthetic import ClearWeather, CloudyWeather

__all__ = ["ClearWeather", "CloudyWeather", "Conditions", "Weather", "load_weather"]
