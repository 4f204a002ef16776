"""The weather that a simulated tracker stands in: clear, synthetic clouds, or from a file."""

from tracker.weather.conditions import Conditions, Weather
from tracker.weather.loading import load_weather
from tracker.weather.synthetic import ClearWeather, CloudyWeather

__all__ = ["ClearWeather", "CloudyWeather", "Conditions", "Weather", "load_weather"]
