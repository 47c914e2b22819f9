apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "creditdist.metadata" (list . "runner") | nindent 2 }}
  {{- with .Values.serviceAccount.annotations }}
  annotations: {{ toJson . }}
  {{- end }}
automountServiceAccountToken: false
{{- with .Values.storage.volume }}
{{- if and .enabled (not .existingClaim) }}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  {{- include "creditdist.metadata" (list $ "data") | nindent 2 }}
  annotations:
    # Results outlast the release.
    helm.sh/resource-policy: keep
spec:
  accessModes: [{{ include "creditdist.accessMode" $ }}]
  {{- with .storageClass }}
  storageClassName: {{ . | quote }}
  {{- end }}
  resources: {requests: {storage: {{ .size | quote }}}}
{{- end }}
{{- end }}
