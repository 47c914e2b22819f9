{{- $me := list . "flows" -}}
{{- $schedules := merge (dict "scheduler" (include "creditdist.schedulerAddress" .)) .Values.schedules -}}
{{- $files := merge (dict "schedules.yaml" (toYaml $schedules)) (.Values.files | default dict) -}}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "creditdist.metadata" $me | nindent 2 }}
data:
  {{- toYaml $files | nindent 2 }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "creditdist.metadata" $me | nindent 2 }}
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels:
      {{- include "creditdist.selector" $me | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "creditdist.selector" $me | nindent 8 }}
      annotations:
        # Schedules are registered at start-up, so a change restarts the pod.
        checksum/files: {{ toYaml $files | sha256sum }}
    spec:
      {{- include "creditdist.pod" $me | nindent 6 }}
      # It takes up to 20 seconds to end a run, which the next flow server resumes.
      terminationGracePeriodSeconds: 40
      containers:
        - name: flows
          {{- include "creditdist.container" . | nindent 10 }}
          command: [python, -P, -m, flows]
          args: [/etc/creditdist/schedules.yaml, --health, "$(POD_IP):8080"]
          env:
            {{- include "creditdist.podIp" . | nindent 12 }}
            {{- include "creditdist.prefectEnv" . | nindent 12 }}
            {{- with (.Values.alerts).secretName }}
            - name: CREDITDIST_WEBHOOK
              valueFrom: {secretKeyRef: {name: {{ . | quote }}, key: webhook}}
            {{- end }}
            {{- include "creditdist.tlsEnv" (list . "CLIENT") | nindent 12 }}
            {{- include "creditdist.storageEnv" . | nindent 12 }}
          ports:
            - {name: http, containerPort: 8080}
          {{- include "creditdist.probes" (list "/health" "http") | nindent 10 }}
          resources:
            {{- toYaml .Values.flows.resources | nindent 12 }}
          volumeMounts:
            {{- include "creditdist.mounts" (list . true) | nindent 12 }}
            - {name: files, mountPath: /etc/creditdist, readOnly: true}
      volumes:
        {{- include "creditdist.volumes" (list . true) | nindent 8 }}
        - name: files
          configMap: {name: {{ include "creditdist.name" . }}-flows}
