package sensors

import "periph.io/x/conn/v3/physic"

// Physics holds the figures that the simulator imitates and that measurements are held against.
type Physics struct {
	FullWell     Fact[float64]                  `toml:"full_well_e"`
	Sensitivity  Fact[physic.ElectricPotential] `toml:"sensitivity"` // for one electron
	ReadNoise    Fact[float64]                  `toml:"read_noise_e"`
	DynamicRange Fact[float64]                  `toml:"dynamic_range_db"`
	// QuantumEfficiency is the peak for each filter: "R", "G", "B" and "W".
	QuantumEfficiency Fact[map[string]float64] `toml:"qe_percent"`

	// Dark currents are for one pixel at DarkTemperature, and double each Doubling degrees.
	DarkTemperature     Fact[physic.Temperature] `toml:"dark_temperature"`
	DarkCurrent         Fact[float64]            `toml:"dark_current_e_per_s"`
	Doubling            Fact[float64]            `toml:"doubling_c"`
	RegisterDarkCurrent Fact[float64]            `toml:"register_dark_current_e_per_s"`
	RegisterDoubling    Fact[float64]            `toml:"register_doubling_c"`

	SerialCTE   Fact[float64] `toml:"serial_cte"`
	ParallelCTE Fact[float64] `toml:"parallel_cte"`
}
