{{- $me := list . "test" -}}
{{- $seconds := (.Values.test).timeoutSeconds | default 270 | int -}}
apiVersion: v1
kind: Pod
metadata:
  {{- include "creditdist.metadata" $me | nindent 2 }}
  annotations:
    helm.sh/hook: test
    # It stays until the next test, since `helm test --logs` cannot read a pod that is gone.
    helm.sh/hook-delete-policy: before-hook-creation
spec:
  {{- include "creditdist.pod" $me | nindent 2 }}
  restartPolicy: Never
  # The script keeps its own time. This ends a pod that hangs while it starts or cleans up.
  activeDeadlineSeconds: {{ add $seconds 300 }}
  containers:
    - name: test
      {{- include "creditdist.container" . | nindent 6 }}
      command:
        - python
        - -P
        - -c
        - |
          {{- .Files.Get "files/small_job.py" | nindent 10 }}
      args:
        - {{ $seconds | quote }}
        - {{ include "creditdist.schedulerAddress" . }}
        {{- range $kind := list "nightly" "quarterly" }}
        {{- with get $.Values.schedules $kind }}
        - {{ .results | quote }}
        {{- end }}
        {{- end }}
      env:
        {{- include "creditdist.prefectEnv" . | nindent 8 }}
        {{- include "creditdist.tlsEnv" (list . "CLIENT") | nindent 8 }}
        {{- include "creditdist.storageEnv" . | nindent 8 }}
      resources:
        {{- with (.Values.test).resources }}
        {{- toYaml . | nindent 8 }}
        {{- else }}
        requests: {cpu: 100m, memory: 512Mi}
        limits: {memory: 2Gi}
        {{- end }}
      volumeMounts:
        {{- include "creditdist.mounts" (list . true) | nindent 8 }}
  volumes:
    {{- include "creditdist.volumes" (list . true) | nindent 4 }}
