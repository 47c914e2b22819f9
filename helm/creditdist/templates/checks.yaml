{{- /* Slips that a schema cannot see, and that would otherwise show only at the first run. */ -}}
{{- range $kind := list "nightly" "quarterly" }}
{{- with get $.Values.schedules $kind }}
{{- range $key, $place := pick . "tape" "results" }}
{{- if hasPrefix "s3://" $place }}
{{- if not $.Values.storage.s3.enabled }}
{{- fail (printf "schedules.%s.%s is on S3: set storage.s3.enabled" $kind $key) }}
{{- end }}
{{- else if not (and $.Values.storage.volume.enabled (hasPrefix "/data/" $place)) }}
{{- fail (printf "schedules.%s.%s must be an s3:// URL, or under /data/ with storage.volume.enabled" $kind $key) }}
{{- end }}
{{- end }}
{{- if not (or (contains "/" .run_file) (hasKey ($.Values.files | default dict) .run_file)) }}
{{- fail (printf "schedules.%s.run_file is %s: add it to `files`" $kind .run_file) }}
{{- end }}
{{- end }}
{{- end }}
{{- with .Values.schedules }}
{{- if and .nightly .quarterly (eq (trimSuffix "/" ((.nightly).results | default "")) (trimSuffix "/" ((.quarterly).results | default ""))) }}
{{- fail "both schedules have the same `results`: give each a folder of its own" }}
{{- end }}
{{- end }}
{{- $outside := or .Values.storage.s3.enabled .Values.prefect.apiUrl .Values.postgres.host }}
{{- if and $outside .Values.networkPolicy.enabled (not .Values.networkPolicy.egress) }}
{{- fail "the network policy would cut off S3 or your Prefect server or database: add networkPolicy.egress" }}
{{- end }}
{{- if and (.Values.alerts).secretName .Values.networkPolicy.enabled (not .Values.networkPolicy.alerts) }}
{{- fail "the network policy would let no alert leave: add rules that reach the webhook to networkPolicy.alerts" }}
{{- end }}
{{- range .Values.env }}
{{- if eq .name "CREDITDIST_WEBHOOK" }}
{{- fail "`env` would give the webhook to every worker: name its secret in alerts.secretName" }}
{{- end }}
{{- end }}
{{- with .Values.storage.volume }}
{{- if .enabled }}
{{- $claim := include "creditdist.claim" $ }}
{{- $live := include "creditdist.liveModes" $ }}
{{- if eq $live "ReadWriteOncePod" }}
{{- fail (printf "the claim %s is ReadWriteOncePod, but the flow server and every worker mount it: use another" $claim) }}
{{- end }}
{{- if and $live .accessMode (not .existingClaim) (ne $live .accessMode) }}
{{- fail (printf "the claim %s is %s, which cannot change: leave storage.volume.accessMode empty, or copy the data to a new claim and name it in storage.volume.existingClaim" $claim $live) }}
{{- end }}
{{- end }}
{{- end }}
