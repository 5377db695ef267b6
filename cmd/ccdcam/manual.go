package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func init() { commands = append(commands, manualCommand) }

// manualCommand makes the manual page from the commands' own help, so that the two cannot differ.
func manualCommand() *cobra.Command {
	return &cobra.Command{
		Use:    "manual",
		Short:  "Print the manual page, in roff",
		Args:   cobra.NoArgs,
		Hidden: true,
		RunE: func(cmd *cobra.Command, _ []string) error {
			var page strings.Builder
			fmt.Fprintf(&page, manualHead, version)
			manualCommands(&page, cmd.Root(), map[string]bool{})
			_, err := io.WriteString(cmd.OutOrStdout(), page.String()+manualTail)
			return err
		},
	}
}

const manualHead = `.TH CCDCAM 1 "" "ccdcam %s"
.SH NAME
ccdcam \- turn a bare CCD into an ordinary Linux camera
.SH SYNOPSIS
.B ccdcam
.I command
.RI [ flags ]
.SH DESCRIPTION
ccdcam powers and clocks a CCD and publishes its frames as a video device, as files and on a live page.
It drives a real board only when the configuration names one, and otherwise simulates.
Data goes to standard output and logs to standard error.
.SH COMMANDS
`

const manualTail = `.SH EXIT STATUS
0 is success, 1 a failure, and 2 a wrong call or a wrong or unsafe configuration.
.SH FILES
.TP
.I /etc/ccdcam/ccdcam.toml
The settings of ccdcam.service.
.TP
.I /usr/share/doc/ccdcam
The full manual.
`

// manualCommands describes each flag where it first appears.
func manualCommands(page io.Writer, parent *cobra.Command, seen map[string]bool) {
	for _, cmd := range parent.Commands() {
		if !cmd.IsAvailableCommand() || cmd.Name() == "completion" {
			continue
		}
		fmt.Fprintf(page, ".SS %s\n%s.\n", roff(cmd.UseLine()), roff(cmd.Short))
		if cmd.Long != "" {
			fmt.Fprintf(page, ".PP\n%s\n", roff(cmd.Long))
		}
		if cmd.Example != "" {
			fmt.Fprintf(page, ".PP\n.EX\n%s\n.EE\n", roff(cmd.Example))
		}
		var shared []string
		cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
			arg, help := pflag.UnquoteUsage(flag)
			name := "--" + flag.Name
			if seen[name+help] {
				shared = append(shared, `\%`+roff(name))
				return
			}
			seen[name+help] = true
			if flag.Shorthand != "" {
				name = "-" + flag.Shorthand + ", " + name
			}
			fmt.Fprintf(page, ".TP\n\\fB%s\\fR %s\n%s\n", roff(name), roff(arg), roff(help))
		})
		if shared != nil {
			fmt.Fprintf(page, ".PP\n.na\nAs above: %s.\n.ad\n", strings.Join(shared, ", "))
		}
		manualCommands(page, cmd, seen)
	}
}

var roffEscapes = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "\n", "\n\\&")

func roff(text string) string { return `\&` + roffEscapes.Replace(strings.TrimRight(text, "\n")) }
