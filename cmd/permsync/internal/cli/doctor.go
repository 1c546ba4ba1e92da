package cli

import (
	"github.com/spf13/cobra"

	"permsync/cmd/permsync/internal/app"
)

func (cl *commandLine) doctorCommand() *cobra.Command {
	var sendMail bool
	cmd := &cobra.Command{
		Use:     "doctor",
		Short:   "Test the config, the state and each connection, and say what to fix",
		Example: "  permsync doctor\n  permsync doctor --send-test-mail",
		Args:    exactly(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			result, err := app.Doctor(cmd.Context(), cl.options(), sendMail)
			if err != nil {
				return err
			}
			return endWith(show(cl, result, result.WriteText), !result.OK, exitError)
		},
	}
	cmd.Flags().BoolVar(&sendMail, "send-test-mail", false, "also send a mail to the recipients")
	return cmd
}
