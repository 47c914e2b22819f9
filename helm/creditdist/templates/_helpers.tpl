{{/* `helm upgrade --reuse-values` gives no key that the installed chart lacked, so `identity`, `alerts`, `test`,
`accessMode` and the network policy's `dns` and `alerts` are read as optional everywhere. */}}

{{/* Short enough for a component's suffix within Kubernetes' 63 characters. */}}
{{- define "creditdist.name" -}}
{{- ternary .Release.Name (printf "%s-creditdist" .Release.Name) (contains "creditdist" .Release.Name) | trunc 42 | trimSuffix "-" -}}
{{- end }}

{{- define "creditdist.release" -}}
app.kubernetes.io/name: creditdist
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{/* The next three take (list $ COMPONENT). */}}
{{- define "creditdist.selector" -}}
{{ include "creditdist.release" (first .) }}
app.kubernetes.io/component: {{ last . }}
{{- end }}

{{- define "creditdist.metadata" -}}
{{- $root := first . -}}
name: {{ include "creditdist.name" $root }}-{{ last . }}
labels:
  {{- include "creditdist.selector" . | nindent 2 }}
  app.kubernetes.io/version: {{ $root.Chart.AppVersion | quote }}
  app.kubernetes.io/managed-by: {{ $root.Release.Service }}
{{- end }}

{{- define "creditdist.claim" -}}
{{ .Values.storage.volume.existingClaim | default (printf "%s-data" (include "creditdist.name" .)) }}
{{- end }}

{{/* The access modes of the claim as it stands in the cluster, with commas. `helm template` sees none. */}}
{{- define "creditdist.liveModes" -}}
{{ lookup "v1" "PersistentVolumeClaim" .Release.Namespace (include "creditdist.claim" .) | dig "spec" "accessModes" list | join "," }}
{{- end }}

{{/* A claim's modes cannot change, so one that exists decides. A user's claim that cannot be seen counts as shared. */}}
{{- define "creditdist.accessMode" -}}
{{- $live := include "creditdist.liveModes" . | splitList "," -}}
{{- with .Values.storage.volume -}}
{{- if .accessMode }}{{ .accessMode }}
{{- else if has "ReadWriteMany" $live }}ReadWriteMany
{{- else if or (has "ReadWriteOnce" $live) (not .existingClaim) }}ReadWriteOnce
{{- else }}ReadWriteMany
{{- end }}
{{- end }}
{{- end }}

{{/* Not empty if the volume serves only one node. */}}
{{- define "creditdist.oneNode" -}}
{{- if and .Values.storage.volume.enabled (eq (include "creditdist.accessMode" .) "ReadWriteOnce") }}true{{ end -}}
{{- end }}

{{/* Takes (list $ COMPONENT), for the pods that use the storage. */}}
{{- define "creditdist.placement" -}}
{{- $root := first . -}}
{{- $oneNode := include "creditdist.oneNode" $root -}}
{{- /* Whichever pod comes first picks the node, so it must be one that the workers may use. */ -}}
{{- if or $oneNode (eq (last .) "worker") }}
{{- with $root.Values.workers.nodeSelector }}
nodeSelector: {{ toJson . }}
{{- end }}
{{- with $root.Values.workers.tolerations }}
tolerations: {{ toJson . }}
{{- end }}
{{- end }}
{{- if $oneNode }}
# The first pod may go anywhere, since it matches its own term.
affinity:
  podAffinity:
    requiredDuringSchedulingIgnoredDuringExecution:
      - topologyKey: kubernetes.io/hostname
        labelSelector:
          matchLabels:
            {{- include "creditdist.release" $root | nindent 12 }}
          matchExpressions:
            - {key: app.kubernetes.io/component, operator: In, values: [flows, worker, test]}
{{- end }}
{{- end }}

{{/* Takes (list $ COMPONENT). Only the pods that use the storage get the service account, and any role on S3. */}}
{{- define "creditdist.pod" -}}
{{- $root := first . -}}
{{- $identity := $root.Values.identity | default dict -}}
{{- $ids := ternary (dict "user" 999 "group" 999) $identity (eq (last .) "postgres") -}}
{{- $runner := has (last .) (list "flows" "worker" "test") -}}
{{- if $runner -}}
serviceAccountName: {{ include "creditdist.name" $root }}-runner
{{- include "creditdist.placement" . }}
{{ end -}}
automountServiceAccountToken: false
enableServiceLinks: false
{{- with $root.Values.image.pullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ . | quote }}
  {{- end }}
{{- end }}
securityContext:
  runAsNonRoot: true
  {{- if not $identity.assigned }}
  runAsUser: {{ dig "user" 10001 $ids | int64 }}
  runAsGroup: {{ dig "group" 10001 $ids | int64 }}
  fsGroup: {{ dig "group" 10001 $ids | int64 }}
  {{- end }}
  {{- if and $runner $identity.supplementalGroups }}
  supplementalGroups: {{ toJson $identity.supplementalGroups }}
  {{- end }}
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: {type: RuntimeDefault}
{{- end }}

{{- define "creditdist.confined" -}}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
{{- end }}

{{- define "creditdist.container" -}}
image: {{ printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
# Not the image's /data: Python and Prefect look for code and settings in the working directory.
workingDir: /tmp
{{ include "creditdist.confined" . }}
{{- end }}

{{/* Takes (list PATH PORT). Start-up may take ten minutes; after it, two minutes' silence restarts. */}}
{{- define "creditdist.probes" -}}
{{- $get := printf "httpGet: {path: %s, port: %s}" (first .) (last .) -}}
startupProbe: { {{- $get }}, periodSeconds: 5, timeoutSeconds: 5, failureThreshold: 120}
readinessProbe: { {{- $get }}, periodSeconds: 10, timeoutSeconds: 10, failureThreshold: 6}
livenessProbe: { {{- $get }}, periodSeconds: 20, timeoutSeconds: 10, failureThreshold: 6}
{{- end }}

{{- define "creditdist.podIp" -}}
- name: POD_IP
  valueFrom: {fieldRef: {fieldPath: status.podIP}}
{{- end }}

{{- define "creditdist.protocol" -}}
{{ ternary "tls" "tcp" .Values.tls.enabled }}
{{- end }}

{{- define "creditdist.schedulerAddress" -}}
{{ include "creditdist.protocol" . }}://{{ include "creditdist.name" . }}-scheduler:8786
{{- end }}

{{/* Takes (list $ ROLE), where the role is SCHEDULER, WORKER or CLIENT. */}}
{{- define "creditdist.tlsEnv" -}}
{{- if (first .).Values.tls.enabled -}}
- {name: DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION, value: "True"}
- {name: DASK_DISTRIBUTED__COMM__TLS__CA_FILE, value: /tls/ca.crt}
- {name: DASK_DISTRIBUTED__COMM__TLS__{{ last . }}__CERT, value: /tls/tls.crt}
- {name: DASK_DISTRIBUTED__COMM__TLS__{{ last . }}__KEY, value: /tls/tls.key}
{{- end }}
{{- end }}

{{- define "creditdist.prefectEnv" -}}
- name: PREFECT_API_URL
  value: {{ .Values.prefect.apiUrl | default (printf "http://%s-prefect:4200/api" (include "creditdist.name" .)) | quote }}
- name: PREFECT_API_AUTH_STRING
  valueFrom:
    secretKeyRef:
      name: {{ .Values.prefect.secretName | quote }}
      key: auth-string
      optional: {{ not (empty .Values.prefect.apiUrl) }}
{{- if .Values.prefect.apiUrl }}
- name: PREFECT_API_KEY
  valueFrom: {secretKeyRef: {name: {{ .Values.prefect.secretName | quote }}, key: api-key, optional: true}}
{{- end }}
{{- end }}

{{- define "creditdist.storageEnv" -}}
{{- with .Values.storage.s3 }}
{{- if .enabled }}
- {name: AWS_DEFAULT_REGION, value: {{ .region | quote }}}
{{- with .endpoint }}
- {name: AWS_ENDPOINT_URL, value: {{ . | quote }}}
{{- end }}
{{- if .secretName }}
- {name: AWS_EC2_METADATA_DISABLED, value: "true"}
{{- range list "AWS_ACCESS_KEY_ID" "AWS_SECRET_ACCESS_KEY" }}
- name: {{ . }}
  valueFrom: {secretKeyRef: {name: {{ $.Values.storage.s3.secretName | quote }}, key: {{ . }}}}
{{- end }}
{{- end }}
{{- end }}
{{- end }}
{{- with .Values.env }}
{{ toYaml . }}
{{- end }}
{{- end }}

{{/* The next two take (list $ WITH_DATA). */}}
{{- define "creditdist.mounts" -}}
{{- $values := (first .).Values -}}
- {name: tmp, mountPath: /tmp}
{{- if $values.tls.enabled }}
- {name: tls, mountPath: /tls, readOnly: true}
{{- end }}
{{- if and (last .) $values.storage.volume.enabled }}
- {name: data, mountPath: /data}
{{- end }}
{{- end }}

{{- define "creditdist.volumes" -}}
{{- $values := (first .).Values -}}
- {name: tmp, emptyDir: {}}
{{- if $values.tls.enabled }}
- name: tls
  secret: {secretName: {{ $values.tls.secretName | quote }}, defaultMode: 288}
{{- end }}
{{- if and (last .) $values.storage.volume.enabled }}
- name: data
  persistentVolumeClaim:
    claimName: {{ include "creditdist.claim" (first .) | quote }}
{{- end }}
{{- end }}

{{/* Takes (list $ COMPONENT PORT). */}}
{{- define "creditdist.service" -}}
{{- $component := slice . 0 2 -}}
apiVersion: v1
kind: Service
metadata:
  {{- include "creditdist.metadata" $component | nindent 2 }}
spec:
  selector:
    {{- include "creditdist.selector" $component | nindent 4 }}
  ports:
    - {name: {{ index . 1 }}, port: {{ last . }}}
{{- end }}
