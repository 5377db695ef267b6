package sensors

import (
	"time"

	"periph.io/x/conn/v3/physic"
)

// Physics holds the figures that the simulator imitates and that measurements are held against.
// Only the full well and the sensitivity are needed; docs/simulator.md gives what stands in for the others.
type Physics struct {
	FullWell     Fact[float64]                  `toml:"full_well_e"`
	Sensitivity  Fact[physic.ElectricPotential] `toml:"sensitivity"` // for one electron
	ReadNoise    Fact[float64]                  `toml:"read_noise_e"`
	DynamicRange Fact[float64]                  `toml:"dynamic_range_db"`
	// QuantumEfficiency is the peak for each filter: "R", "G", "B" and "W".
	QuantumEfficiency Fact[map[string]float64] `toml:"qe_percent"`
	// Crosstalk is the part of a colour pixel's response that comes from the other two colours.
	Crosstalk Fact[float64] `toml:"crosstalk_percent"`

	// Dark currents are for one pixel at DarkTemperature, and double each Doubling degrees.
	// DarkCurrent holds with the vertical clocks at rest and low, and RegisterDarkCurrent otherwise.
	DarkTemperature     Fact[physic.Temperature] `toml:"dark_temperature"`
	DarkCurrent         Fact[float64]            `toml:"dark_current_e_per_s"`
	Doubling            Fact[float64]            `toml:"doubling_c"`
	RegisterDarkCurrent Fact[float64]            `toml:"register_dark_current_e_per_s"`
	RegisterDoubling    Fact[float64]            `toml:"register_doubling_c"`
	// ClockedDarkFactor multiplies an interline photodiode's dark current while the vertical clocks run or rest high.
	ClockedDarkFactor Fact[float64] `toml:"clocked_dark_factor"`
	// Glow is what the pixel nearest an amplifier collects while that has power.
	Glow Fact[float64] `toml:"glow_e_per_s"`

	// The efficiencies are for one transfer. A row counts as one, and a serial cell as SerialTransfers.
	SerialCTE       Fact[float64] `toml:"serial_cte"`
	ParallelCTE     Fact[float64] `toml:"parallel_cte"`
	SerialTransfers Fact[float64] `toml:"serial_transfers_per_cell"`
	// Smear is an interline sensor's, in dB below a lit band a tenth of the picture high, exposed for one readout.
	Smear Fact[float64] `toml:"smear_rejection_db"`
	// Lag is the part of a photodiode's charge that a transfer leaves for the next.
	Lag Fact[float64] `toml:"lag_percent"`

	ParallelCapacity Fact[float64] `toml:"parallel_capacity_e"` // of an interline sensor's register
	SerialCapacity   Fact[float64] `toml:"serial_capacity_e"`   // and of the sense node
	// SubstrateSlope is the part of an interline sensor's full well that each volt on its substrate takes away.
	SubstrateSlope Fact[float64] `toml:"substrate_percent_per_v"`
	// An overflow drain takes BloomingFactor full wells in each BloomingTime. What is left spills along the column.
	BloomingFactor Fact[float64]       `toml:"blooming_factor"`
	BloomingTime   Fact[time.Duration] `toml:"blooming_time"`
	// AntibloomingPulse is the excess that one swing of an antiblooming gate recombines.
	AntibloomingPulse Fact[float64] `toml:"antiblooming_pulse_e"`

	// The rest describe a typical part. The simulator's seed draws one from them.
	PRNU           Fact[float64] `toml:"prnu_percent"`            // rms, from pixel to pixel
	DSNU           Fact[float64] `toml:"dsnu_percent"`            // rms, of the dark current
	Shading        Fact[float64] `toml:"shading_percent"`         // from the centre to a corner
	OutputMismatch Fact[float64] `toml:"output_mismatch_percent"` // of the output furthest from the mean
	// HotPixels have HotPixelFactor times DarkCurrent more, on average. ClockedHotPixels
	// are as hot, but only while the vertical clocks run or rest high.
	HotPixels        Fact[float64] `toml:"hot_pixels_per_million"`
	ClockedHotPixels Fact[float64] `toml:"clocked_hot_pixels_per_million"`
	HotPixelFactor   Fact[float64] `toml:"hot_pixel_factor"`
	Clusters         Fact[float64] `toml:"clusters_per_million"`
	BadColumns       Fact[float64] `toml:"bad_columns"`
}
