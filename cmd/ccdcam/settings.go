package main

import (
	"errors"
	"slices"
	"strings"

	"ccdcam/internal/config"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// settingFlag is the flag of one key. It keeps the text, to be laid on the file once that is read.
type settingFlag struct {
	key    config.Key
	values []string
}

func (f *settingFlag) String() string {
	if f.key.Arg == "" && len(f.values) == 0 {
		return "false"
	}
	return strings.Join(f.values, ",")
}

func (f *settingFlag) Type() string {
	if f.key.Arg == "" {
		return "bool"
	}
	return f.key.Arg
}

func (f *settingFlag) IsBoolFlag() bool { return f.key.Arg == "" }

func (f *settingFlag) Set(value string) error {
	f.values = append(f.values, value)
	return nil
}

// settingsFlags adds --config, and a flag for each key of the groups, or of all
// groups if none is given. A flag that the command already has is left to it.
// The function returned gives the file with the flags on top.
func settingsFlags(cmd *cobra.Command, groups ...config.Group) func() (*config.Config, error) {
	flags := cmd.Flags()
	flags.SortFlags = false
	path := flags.String("config", "", "read settings from this TOML `FILE`; flags override it")
	for _, key := range config.Keys() {
		if flags.Lookup(key.Flag()) == nil && (len(groups) == 0 || slices.Contains(groups, key.Group)) {
			if flag := flags.VarPF(&settingFlag{key: key}, key.Flag(), "", key.Help); key.Arg == "" {
				flag.NoOptDefVal = "true"
			}
		}
	}
	return func() (cfg *config.Config, err error) {
		if cfg = new(config.Config); flags.Changed("config") {
			if cfg, err = config.Load(*path); err != nil {
				return nil, usagef("%w", err)
			}
		}
		for _, setting := range givenSettings(cmd) {
			key, value, _ := strings.Cut(setting, "=")
			err = errors.Join(err, cfg.Set(key, value))
		}
		if err = errors.Join(err, cfg.Check()); err != nil {
			return nil, usagef("%w", err)
		}
		return cfg, nil
	}
}

// givenSettings lists the settings that were given as flags, each as KEY=VALUE.
func givenSettings(cmd *cobra.Command) []string {
	var settings []string
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		if f, ok := flag.Value.(*settingFlag); ok {
			for _, value := range f.values {
				settings = append(settings, f.key.Name+"="+value)
			}
		}
	})
	return settings
}
