# The deployments that `gregas up` creates. To create them on a server of your own:
#
#   prefect work-pool create gregas --type process
#   prefect deploy --all
#   GREGAS_HOME=/path/to/home DO_NOT_TRACK=1 prefect worker start --pool gregas --limit 1
#
# Where git makes no symbolic links, as on Windows, deploy with --prefect-file flows/prefect.yaml.
# A copy named prefect.yaml in the gregas home takes this file's place for `gregas up`.
name: gregas

# Workers import the installed package, so there is no code to pull.
pull: []

definitions:
  work_pool: &work_pool
    name: gregas

deployments:
  - name: daily
    entrypoint: gregas.flows.pipeline.daily
    work_pool: *work_pool
    schedules:
      # B3's last files of a session appear between 20:30 and 22:15.
      - slug: evening
        cron: "30 22 * * 1-5"
        timezone: America/Sao_Paulo
      - slug: morning-catch-up
        cron: "0 7 * * 2-6"
        timezone: America/Sao_Paulo

  - name: monthly-garch-refit
    entrypoint: gregas.flows.pipeline.refit_garch
    work_pool: *work_pool
    schedules:
      - slug: first-of-month
        cron: "0 8 1 * *"
        timezone: America/Sao_Paulo

  - name: backfill
    entrypoint: gregas.flows.pipeline.backfill
    work_pool: *work_pool
