package config

import "ccdcam/camera"

// Camera returns the options that open the camera. It reads the sensor's file.
func (c *Config) Camera() (camera.Options, error) {
	sensor, err := c.LoadSensor()
	if err != nil {
		return camera.Options{}, err
	}
	bias, err := c.BiasFor(sensor)
	return camera.Options{
		Sensor: sensor, Board: c.Board, Simulate: c.Simulate, Bias: bias, Settings: c.Settings(), Cooler: c.Cooler,
		Simulation: camera.Simulation{Scene: c.Scene, Light: c.Light, Temperature: c.SimTemperature, Seed: c.Seed, Fast: c.Fast},
	}, err
}
